base: carpark
description: The paper's car park with ten times its low clutter.
clutter: {density: 0.05}
