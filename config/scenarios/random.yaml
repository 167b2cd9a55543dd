description: A car park, a warehouse or a street loop, with radars and odometry drawn for each seed.
profile: ""
random: {site: any}
