base: random
description: A drawn car park, seen by four drawn corner radars.
random: {site: carpark, radars: 4}
