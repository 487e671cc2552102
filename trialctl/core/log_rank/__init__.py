"""The sequential log-rank test: Wald's probability ratio test on Cox's partial likelihood.

Its factors are those of the safe logrank test (ter Schure, Perez-Ortiz, Ly and Grunwald, arXiv 2011.06931).
"""
