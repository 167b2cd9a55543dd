base: random
description: A drawn loop of streets, 450 to 900 m long.
random: {site: street}
