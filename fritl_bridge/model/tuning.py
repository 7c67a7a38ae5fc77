"""The constants that decide between models, each with its reason.

Prices are in units of BIC's price for one parameter, half the log of the rows, unless they are
said to be per row. A price per row covers what a part can gain merely by mending the approximate
shapes of noises and latents, which grows with the rows as real evidence does.
`python -m benchmarks.sensitivity` halves and doubles each one.
"""

#: A little above BIC, since each variable has several wrong candidates for every right one.
EDGE_PRICE = 1.3
#: Where every equation needs curves or spreads, none is exact, and another variable can always
#: mend one a little, the more so the closer it goes with the effect. An edge pays this in
#: proportion to its ends' squared correlation and to the share of such equations.
FLEXIBLE_EDGE_PRICE_PER_ROW = 0.04
#: With this many rows every price is doubled, since a fit to few rows flatters itself.
FEW_ROWS = 12
#: The first curve, product or spread term on a cause, which makes its mechanism a new kind.
EXTENSION_PRICE = 1.5
EXTENSION_PRICE_PER_ROW = 0.006
#: Each further term of the same kind, which only refines a shape that is known to be there.
REFINEMENT_PRICE = 1.0
#: A change of scale picks one of about twenty, and both of its ends may bend.
SCALE_PRICE = 2.0
SCALE_PRICE_PER_ROW = 0.02
#: A column that gains this much from a scale on its own is also tried on it from the start.
MARKED_SKEW_PER_ROW = 0.1
#: When scales are compared, terms cost this many prices more, since the right scale needs few.
SCALE_TERM_SURCHARGE = 2.0

#: A loading costs 1, and each latent gets this back. A latent over two variables then costs about
#: as much as an edge: both explain one covariance, and the shapes should choose between them.
LATENT_REBATE = 0.8
#: The refine stage takes this much of that back: on nearly Gaussian noise, two fitted shapes differ
#: by about as much through chance alone.
LATENT_SURCHARGE = 0.3
LOADING_PRICE_PER_ROW = 0.0003
#: On an edge, or a term, whose cause also shares a latent with its effect.
CONFOUNDED_EDGE_SURCHARGE = 0.2
CONFOUNDED_EDGE_PRICE_PER_ROW = 0.001
CONFOUNDED_TERM_PRICE_PER_ROW = 0.01

#: What an edge must gain in a long table, where no linear model is exact: 0.01 standard deviations.
WEAKEST_EDGE_PER_ROW = 0.00005
#: The most that curves and spreads can gain by standing in for a latent.
LATENT_MIMICRY_PER_ROW = 0.45

#: The lead in log score over every rival that a claim needs. Arrows are held to more.
ARROW_MARGIN = 2.0
LATENT_MARGIN = 0.5
#: Where the two compete, an edge is taken to be about three times as likely as a latent.
EDGE_HEAD_START = 1.2

#: Draws of missing cells that know no graph are noisier than draws from the model, so the evidence
#: is discounted by this power of the share that is observed.
BLIND_DRAW_DOUBT = 1.5
#: Once typical residuals are this many times as dependent as chance, all prices rise in step.
MISFIT_THAT_COUNTS = 2.5
