base: random
description: A drawn street loop of 3 km, seen by one drawn front radar.
random: {site: street, radars: 1, length: 3000}
