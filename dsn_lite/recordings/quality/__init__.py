"""Signal quality: features of each epoch, the rules that find faults, and a lead's resulting condition."""
