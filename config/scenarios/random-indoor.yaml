base: random
description: A drawn warehouse whose racks repeat, seen by a drawn indoor board.
random: {site: indoor}
