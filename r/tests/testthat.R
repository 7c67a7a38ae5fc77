library(testthat)
library(fritl)

test_check("fritl")
