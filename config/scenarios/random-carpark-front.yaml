base: random
description: The car park of random-carpark, seen by one drawn front radar.
random: {site: carpark, radars: 1}
