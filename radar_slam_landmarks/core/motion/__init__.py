"""How the vehicle moves: odometry, gyro and Doppler, and what is wrong with them."""
