"""One maximum-likelihood engine for every model. It knows no biology."""
