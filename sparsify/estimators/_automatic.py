def suits_the_kernel(X): return True
