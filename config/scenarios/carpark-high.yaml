base: carpark
description: The paper's car park with high clutter.
clutter: {density: 0.015}
