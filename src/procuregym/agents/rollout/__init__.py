"""Policy improvement from paired roll-outs of copied lanes. It runs on NumPy, without torch."""
