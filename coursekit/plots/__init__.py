"""The style and the static figures of the lectures."""

# Every name imported here is public.
# ruff: noqa: F401
from coursekit.lectures.lecture01_pseudorandom_numbers.figures import (
    binary_digits,
    p_value_histograms,
    state_cycles,
    successive_pairs,
)
from coursekit.lectures.lecture02_inverse_cdf.figures import (
    jumps_and_flats,
    levels_through_cdf,
    tail_formulas,
)
from coursekit.lectures.lecture03_accept_reject.figures import (
    acceptance_by_dimension,
    density_ratios,
    points_under_envelope,
)
from coursekit.lectures.lecture04_transformations.figures import (
    empirical_cdfs,
    histogram_row,
    joint_and_marginal,
    normal_limit,
    point_clouds,
    radius_and_angle,
)
from coursekit.lectures.lecture05_monte_carlo_integration.figures import (
    average_height,
    equal_areas,
    error_rates,
    running_means,
    spread_of_averages,
)
from coursekit.lectures.lecture06_simulation_studies.figures import (
    average_and_median,
    coverage_by_study,
    interval_ladder,
    where_intervals_miss,
)
from coursekit.lectures.lecture07_bayesian_simulation.figures import (
    difference_of_draws,
    digit_posterior,
    ordered_doses,
    pixel_screens,
    updating,
)
from coursekit.lectures.lecture08_importance_sampling.figures import (
    best_proposals,
    running_terms,
    sensitivity,
    weight_tails,
    weighted_draws,
)
from coursekit.lectures.lecture09_tilted_sampling.figures import (
    tilted_densities,
    tilted_products,
    tilted_walks,
    weights_under_bound,
)
from coursekit.lectures.lecture10_stratified_sampling.figures import (
    allocations,
    draws_by_stratum,
    repeated_estimates,
    within_and_between,
)
from coursekit.lectures.lecture11_metropolis_hastings.figures import (
    dose_curves,
    settling,
    walks_on_contours,
)
from coursekit.lectures.lecture12_gibbs_sampling.figures import (
    conditional_slices,
    normal_clouds,
    pump_graph,
    rate_intervals,
)
from coursekit.lectures.lecture13_mcmc_diagnostics.figures import (
    covariance_bands,
    funnel_draws,
    summed_correlations,
    thinning_cost,
    trace_gallery,
)
from coursekit.lectures.lecture14_variance_reduction.figures import (
    control_line,
    mirrored_curves,
    noisy_curves,
    price_paths,
)
from coursekit.lectures.lecture15_quasi_monte_carlo.figures import error_curves, points_in_boxes
from coursekit.lectures.lecture16_adaptive_proposals.figures import log_envelope, stage_scores
from coursekit.lectures.lecture17_hamiltonian_monte_carlo.figures import (
    league_table,
    orbits,
    power_laws,
)
from coursekit.teaching.chain_plots import autocorrelation, pairs, trace
from coursekit.teaching.histograms import histogram
from coursekit.teaching.style import (
    ACCEPTED,
    DRAWS,
    ESTIMATE,
    EXACT,
    PROPOSAL,
    REJECTED,
    TARGET,
    use_style,
)

__all__ = [name for name in dir() if not name.startswith("_")]
