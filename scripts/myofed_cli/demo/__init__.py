"""The main job on one machine: federate, personalize, export, predict."""
