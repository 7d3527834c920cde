"""The methods that the course teaches, one to a file. Start reading here.

    lecture  file                 functions
    01       lcg                  LCG
             randomness_tests     randomness_report
    02       inverse_cdf          inverse_transform, quantile
             truncation           truncate
    03       accept_reject        accept_reject, sample_where, envelope_constant
    04       transformations      box_muller, gamma_from_exponentials, binomial_from_bernoulli,
                                  multivariate_normal
    05       integration          expectation, integrate
    06       simulation_studies   simulate
    08       importance_sampling  importance, weighted_sample
    09       tilting              tilt, tail_probability
    10       stratified_sampling  stratified, allocate
    11       metropolis_hastings  metropolis
             proposals            RandomWalk, Independence, Proposal
             laplace              laplace
    12       gibbs                gibbs, MetropolisUpdate
    13       mcmc_diagnostics     ess, rhat
    14       antithetic           antithetic
             control_variates     control_variates
    15       quasi_monte_carlo    quasi_monte_carlo
    16       adaptive_rejection   adaptive_rejection
             cross_entropy        cross_entropy
    17       hamiltonian          hmc

In a notebook, ``ck.importance??`` shows a function's source.
"""
