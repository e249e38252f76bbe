"""RobustSleepNet: one network for any montage."""
