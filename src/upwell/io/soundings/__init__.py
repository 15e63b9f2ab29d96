"""The formats of radiosondes, dropsondes and ozonesondes, and station lists."""
