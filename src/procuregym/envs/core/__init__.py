"""The frame that turns a model into Gymnasium environments."""
