"""The spatial nested logit of Ellickson, Grieco and Khvastunov, fitted to store revenues."""
