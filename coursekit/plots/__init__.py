"""The style and the static figures of the lectures."""

from coursekit.plots.chains import autocorrelation, pairs, trace
from coursekit.plots.comparison import league_table
from coursekit.plots.histograms import histogram
from coursekit.plots.lecture01 import (
    binary_digits,
    p_value_histograms,
    state_cycles,
    successive_pairs,
)
from coursekit.plots.lecture02 import jumps_and_flats, levels_through_cdf, tail_formulas
from coursekit.plots.lecture03 import acceptance_by_dimension, density_ratios, points_under_envelope
from coursekit.plots.lecture04 import (
    empirical_cdfs,
    histogram_row,
    joint_and_marginal,
    normal_limit,
    point_clouds,
    radius_and_angle,
)
from coursekit.plots.lecture05 import (
    average_height,
    equal_areas,
    error_rates,
    running_means,
    spread_of_averages,
)
from coursekit.plots.lecture06 import (
    average_and_median,
    coverage_by_study,
    interval_ladder,
    where_intervals_miss,
)
from coursekit.plots.lecture07 import (
    difference_of_draws,
    digit_posterior,
    ordered_doses,
    pixel_screens,
    updating,
)
from coursekit.plots.lecture08 import (
    best_proposals,
    running_terms,
    sensitivity,
    weight_tails,
    weighted_draws,
)
from coursekit.plots.lecture09 import (
    tilted_densities,
    tilted_products,
    tilted_walks,
    weights_under_bound,
)
from coursekit.plots.lecture10 import (
    allocations,
    draws_by_stratum,
    repeated_estimates,
    within_and_between,
)
from coursekit.plots.lecture11 import dose_curves, settling, walks_on_contours
from coursekit.plots.lecture12 import conditional_slices, normal_clouds, pump_graph, rate_intervals
from coursekit.plots.lecture13 import (
    covariance_bands,
    funnel_draws,
    summed_correlations,
    thinning_cost,
    trace_gallery,
)
from coursekit.plots.lecture14 import control_line, mirrored_curves, noisy_curves, price_paths
from coursekit.plots.lecture15 import error_curves, points_in_boxes
from coursekit.plots.lecture16 import log_envelope, stage_scores
from coursekit.plots.lecture17 import orbits, power_laws
from coursekit.plots.style import (
    ACCEPTED,
    DRAWS,
    ESTIMATE,
    EXACT,
    PROPOSAL,
    REJECTED,
    TARGET,
    use_style,
)

__all__ = [
    "ACCEPTED",
    "DRAWS",
    "ESTIMATE",
    "EXACT",
    "PROPOSAL",
    "REJECTED",
    "TARGET",
    "acceptance_by_dimension",
    "allocations",
    "autocorrelation",
    "average_and_median",
    "average_height",
    "best_proposals",
    "binary_digits",
    "conditional_slices",
    "control_line",
    "covariance_bands",
    "coverage_by_study",
    "density_ratios",
    "difference_of_draws",
    "digit_posterior",
    "dose_curves",
    "draws_by_stratum",
    "empirical_cdfs",
    "equal_areas",
    "error_curves",
    "error_rates",
    "funnel_draws",
    "histogram",
    "histogram_row",
    "interval_ladder",
    "joint_and_marginal",
    "jumps_and_flats",
    "league_table",
    "levels_through_cdf",
    "log_envelope",
    "mirrored_curves",
    "noisy_curves",
    "normal_clouds",
    "normal_limit",
    "orbits",
    "ordered_doses",
    "p_value_histograms",
    "pairs",
    "pixel_screens",
    "point_clouds",
    "points_in_boxes",
    "points_under_envelope",
    "power_laws",
    "price_paths",
    "pump_graph",
    "radius_and_angle",
    "rate_intervals",
    "repeated_estimates",
    "running_means",
    "running_terms",
    "sensitivity",
    "settling",
    "spread_of_averages",
    "stage_scores",
    "state_cycles",
    "successive_pairs",
    "summed_correlations",
    "tail_formulas",
    "thinning_cost",
    "tilted_densities",
    "tilted_products",
    "tilted_walks",
    "trace",
    "trace_gallery",
    "updating",
    "use_style",
    "walks_on_contours",
    "weight_tails",
    "weighted_draws",
    "weights_under_bound",
    "where_intervals_miss",
    "within_and_between",
]
