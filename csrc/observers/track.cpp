#include "observers/track.hpp"

#include "observers/window_search.hpp"

namespace revoada::REVOADA_ISA {
namespace {

constexpr size_t steps_of_sample = 10, steps_of_young_sample = 20, steps_of_record = 30;
constexpr size_t most_outliers_in_a_row = 3;  // After these, the samples are believed.

// How fast the level follows a sensor that is noisier than it was said to be. The cap keeps
// outliers from raising it.
constexpr double noise_level_rate = 0.05, most_noise_level_rise = 5.0;

constexpr std::array<double, 3> widenings{10.0, 1e2, 1e3};  // Each on top of those before.

Belief uncorrelated(size_t states, const double* mean, const double* deviations) {
  Belief belief(states);
  for (size_t i = 0; i < states; ++i) {
    belief.mean[i] = mean[i];
    belief.covariance[i][i] = deviations[i] * deviations[i];
  }
  return belief;
}

}  // namespace

// By the approximation of Wilson and Hilferty (1931).
double chance_limit(double squares) {
  constexpr double normal_limit = 4.265;
  const double variance = 2.0 / (9.0 * std::max(squares, 1.0));
  const double root = 1.0 - variance + normal_limit * std::sqrt(variance);
  return std::max(squares, 1.0) * root * root * root;
}

Track::Track(Plant& plant, TrackOptions options, const double* mean, const double* deviations,
             bool is_guess, double first_noise_level)
    : noise_level(first_noise_level),
      plant_(plant),
      options_(options),
      may_widen_(is_guess),
      window_(plant, uncorrelated(plant.sizes.states, mean, deviations), options.keeps_past),
      predicted_(0, plant.sizes.states) {}

bool Track::take(const double* sample) {
  const double cost_before = age_++ == 0 ? 0.0 : window_.cost;
  window_.append(sample);
  if (!is_young()) window_.shorten_to(options_.horizon);
  window_.save(predicted_);
  last = {};
  for (size_t j = 0; j < plant_.sizes.outputs; ++j)
    last.measured += std::isnan(window_.last().y(j)) ? 0.0 : 1.0;
  measurements += last.measured;

  const bool is_finite = window_.foresee();
  output_surprises_ = window_.smoother().output_surprises;
  if (is_finite) window_.descend(is_young() ? steps_of_young_sample : steps_of_sample);
  last.cost = last.surprise = surprise_after_search(cost_before);
  if (last.surprise > noise_level * chance_limit(last.measured)) {
    if (!is_finite && age_ > 1) return false;
    if (++strikes <= most_outliers_in_a_row && age_ > 1) leave_out_outliers();
  } else if (last.measured > 0.0) {
    strikes = 0;
  }
  if (last.measured > 0.0) {
    const double level =
        std::min(last.surprise / last.measured, most_noise_level_rise * noise_level);
    noise_level = std::max(1.0, noise_level + noise_level_rate * (level - noise_level));
  }
  return window_.cost < infinity;
}

// A young track searches each time that it has doubled its age, and when a sample puzzles it.
double Track::surprise_after_search(double cost_before) {
  const auto surprise = [&] {
    if (window_.cost == infinity) return infinity;
    const double rise = is_young() ? window_.cost - cost_before : 0.0;
    return std::max({window_.smoother().surprise, misfit_of_last(), rise});
  };
  if (is_young()) {
    const bool is_due = age_ == next_search_ || age_ == options_.youth;
    if (is_due) next_search_ *= 2;
    const bool is_puzzled = !(surprise() <= noise_level * chance_limit(last.measured));
    if (is_due || (is_puzzled && strikes < most_outliers_in_a_row)) search();
  }
  return surprise();
}

// A bound, or a sensor's limited range, can leave more than the linear model foresees.
double Track::misfit_of_last() {
  double total = 0.0;
  for (size_t j = 0; const double misfit : window_.last().misfits)
    total += misfit * misfit / plant_.noise[j++];
  return total;
}

void Track::leave_out_outliers() {
  const double limit = noise_level * chance_limit(1.0);
  double outliers = 0.0;
  for (size_t j = 0; j < output_surprises_.size(); ++j) {
    if (!(output_surprises_[j] > limit)) continue;
    window_.last().y(j) = not_a_number;
    outliers += limit;
  }
  if (outliers == 0.0) return;
  window_.restore(predicted_);
  window_.fit(steps_of_sample);
  last.has_outliers = true;
  last.cost = window_.smoother().surprise + outliers;
  cost_of_outliers_ += outliers;
}

void Track::search() {
  const auto explore = [&] {
    if (options_.draws) search_window(window_, plant_, *options_.draws);
  };
  const auto is_explained = [&] {
    return window_.cost <= noise_level * chance_limit(measurements);
  };
  explore();
  if (!may_widen_ || is_explained()) return;

  const Belief narrow = window_.prior;
  const double narrow_cost = window_.cost;
  Matrix narrow_fit(0, plant_.sizes.states);
  window_.save(narrow_fit);
  for (double factor : widenings) {
    for (size_t i = 0; i < plant_.sizes.states; ++i) {
      double& variance = window_.prior.covariance[i][i];
      const double room = plant_.bounds.width(i);
      const double growth = std::max(1.0, std::min(factor * factor, room * room / variance));
      variance *= growth;
      window_.nodes()[0].pull[i] /= growth;
    }
    window_.fit(steps_of_young_sample);
    explore();
    if (is_explained() || window_.cost < 0.5 * narrow_cost) return;
  }
  window_.prior = narrow;
  window_.restore(narrow_fit);
  window_.fit(steps_of_young_sample);
}

void Track::smooth(size_t length, double* results) {
  if (length == 0) return;
  const size_t n = plant_.sizes.states;
  window_.reopen(length);
  window_.fit(steps_of_record);
  window_.smooth_deviations();
  for (const Node& node : window_.nodes()) {
    std::copy_n(node.deviations, n, std::copy_n(node.x, n, results));
    results += plant_.sizes.result();
  }
}

}  // namespace revoada::REVOADA_ISA
