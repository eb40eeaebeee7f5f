"""Record linkage and capture-recapture from one study file."""
