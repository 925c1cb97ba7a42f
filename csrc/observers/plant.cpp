#include "observers/plant.hpp"

#include <numbers>

namespace revoada::REVOADA_ISA {
namespace {

constexpr size_t most_trajectories =
    4096;  // In one call, which bounds the memory of a long record.

// The step of a difference, as shares of the state and of its uncertainty. Larger ones feel the
// plant's curvature, and smaller ones rounding.
constexpr double nudge_of_state = 1e-7, nudge_of_deviation = 1e-6;

// The integrator's own error counts as process noise, of this share of its tolerance.
constexpr double usual_share_of_tolerance = 0.1;

double finite_or(double value, double fallback) { return std::isfinite(value) ? value : fallback; }

}  // namespace

Plant::Plant(const Settings& settings, const Settings& flow, const Settings& rough_flow)
    : sizes{settings.numbers("spread").size(), settings.numbers("noise").size(),
            settings.count("plant inputs")},
      tolerance(flow.number("tolerance")),
      noise(settings.numbers("noise")),
      disturbance(settings.numbers("disturbance")),
      spread(settings.numbers("spread")),
      bounds(sizes.states),
      flow_(flow),
      rough_flow_(rough_flow),
      outputs_(settings),
      is_angle_(settings.numbers("angles")),
      starts_(0, sizes.states + 2 * sizes.inputs + 2),
      registers_(outputs_.room() / register_vectors) {
  const auto &rows = settings.numbers("slope rows"), &columns = settings.numbers("slope columns");
  for (size_t e = 0; e < rows.size(); ++e) {
    slope_places_.emplace_back(index_below(rows[e], sizes.outputs),
                               index_below(columns.at(e), sizes.states));
  }
  for (size_t i = 0; i < sizes.states; ++i) {
    bounds.lower[i] = settings.numbers("bounds").at(2 * i);
    bounds.upper[i] = settings.numbers("bounds").at(2 * i + 1);
  }
  if (flow_.sizes().values != sizes.states || rough_flow_.sizes().values != sizes.states ||
      outputs_.inputs() != sizes.states + sizes.inputs + 1 ||
      outputs_.outputs() != sizes.outputs + rows.size() || is_angle_.size() != sizes.outputs ||
      disturbance.size() != sizes.states)
    throw std::invalid_argument("the plant's parts do not fit together");
}

void Plant::keep_in_bounds(double* x) const {
  for (size_t i = 0; i < sizes.states; ++i)
    x[i] = std::clamp(x[i], bounds.lower[i], bounds.upper[i]);
}

double* Plant::add_trajectory(const double* x, const Node& from, const Node& to) {
  starts_.resize(starts_.rows() + 1);
  double* const row = starts_[starts_.rows() - 1];
  double* next = std::copy_n(x, sizes.states, row);
  next = std::copy_n(to.u(), sizes.inputs, std::copy_n(from.u(), sizes.inputs, next));
  next[0] = from.time(), next[1] = to.time() - from.time();
  return row;
}

void Plant::integrate(const OdeModel& model, size_t group) {
  if (starts_.rows() == 0) return;
  request.follows.assign(group, true);
  request.follows[0] = false;
  ends_.resize(starts_.rows() * sizes.states);
  model.integrate(starts_.view(), ends_.data(), request);
  starts_.resize(0);
}

double Plant::nudge(const Node& node, size_t state) const {
  const double x = node.x[state];
  const double deviation = std::clamp(finite_or(node.deviations[state], 0.0),
                                      nudge_of_deviation * spread[state], 1e3 * spread[state]);
  const double size = nudge_of_state * std::abs(x) + nudge_of_deviation * deviation;
  return (x + size > bounds.upper[state] ? x - size : x + size) - x;
}

void Plant::carry(Nodes nodes, bool linearize) {
  const size_t n = sizes.states, group = linearize ? n + 1 : 1;
  for (size_t first = 0, last; first + 1 < nodes.size(); first = last) {
    last = std::min(nodes.size() - 1, first + most_trajectories / group);
    for (size_t k = first; k < last; ++k) {
      if (!nodes[k].is_stale) continue;
      add_trajectory(nodes[k].x, nodes[k], nodes[k + 1]);
      for (size_t i = 0; i + 1 < group; ++i)
        add_trajectory(nodes[k].x, nodes[k], nodes[k + 1])[i] += nudge(nodes[k], i);
    }
    integrate(flow_, group);
    for (size_t k = first, taken = 0; k < last; ++k) {
      Node& node = nodes[k];
      if (!node.is_stale) continue;
      const double* end = &ends_[taken++ * group * n];
      std::copy_n(end, n, node.end);
      if (!linearize) continue;
      std::copy_n(end, n, node.base_end);
      const bool time_passes = nodes[k + 1].time() > node.time();
      for (size_t i = 0; i < n; ++i) {
        const double error = usual_share_of_tolerance * tolerance * end[i];
        node.kick[i] = time_passes ? disturbance[i] + error * error : 0.0;
        const double *nudged = end + (i + 1) * n, per_nudge = 1.0 / nudge(node, i);
        for (size_t j = 0; j < n; ++j)
          node.flow_slopes[i][j] = finite_or((nudged[j] - end[j]) * per_nudge, i == j);
      }
    }
  }
}

void Plant::load_lane(size_t lane, const double* x, const Node& node) {
  Register* input = registers_.data();
  for (size_t i = 0; i < sizes.states; ++i) input++->lane(lane) = x[i];
  for (size_t j = 0; j < sizes.inputs; ++j) input++->lane(lane) = node.u()[j];
  input->lane(lane) = node.time();
}

double Plant::tape_result(size_t which, size_t lane) const {
  return reinterpret_cast<const double*>(outputs_.output(registers_[0].vectors, which))[lane];
}

double Plant::misfit(const Node& node, size_t output, size_t lane) const {
  if (std::isnan(node.y(output))) return 0.0;
  const double gap = node.y(output) - tape_result(output, lane);
  return is_angle_[output] != 0.0 ? std::remainder(gap, 2.0 * std::numbers::pi) : gap;
}

void Plant::measure(Nodes nodes, bool linearize) {
  for (size_t first = 0; first < nodes.size(); first += register_numbers) {
    const Nodes some = nodes.subspan(first, std::min(register_numbers, nodes.size() - first));
    for (size_t lane = 0; lane < some.size(); ++lane) load_lane(lane, some[lane].x, some[lane]);
    outputs_.run(registers_[0].vectors, Tape::vectors_for(some.size()));
    for (size_t lane = 0; lane < some.size(); ++lane) {
      Node& node = some[lane];
      for (size_t j = 0; j < sizes.outputs; ++j) node.misfits[j] = misfit(node, j, lane);
      if (!linearize || !std::exchange(node.is_stale, false)) continue;
      copy_row(node.base, node.x, sizes.states);
      node.base_misfits = node.misfits;
      for (size_t which = sizes.outputs; const auto& [output, state] : slope_places_)
        node.output_slopes[output][state] = finite_or(tape_result(which++, lane), 0.0);
    }
  }
}

void Plant::add_misfits(const Node& node, Rows states, double* costs) {
  for (size_t first = 0; first < states.count; first += register_numbers) {
    const size_t count = std::min(register_numbers, states.count - first);
    for (size_t lane = 0; lane < count; ++lane) load_lane(lane, states[first + lane], node);
    outputs_.run(registers_[0].vectors, Tape::vectors_for(count));
    for (size_t lane = 0; lane < count; ++lane) {
      for (size_t j = 0; j < sizes.outputs; ++j) {
        const double gap = misfit(node, j, lane);
        costs[first + lane] += gap * gap / noise[j];
      }
    }
  }
}

void Plant::carry_draws(const Node& from, const Node& to, Rows states, const double* costs,
                        Matrix& ends) {
  for (size_t d = 0; d < states.count; ++d) {
    if (costs[d] < infinity) add_trajectory(states[d], from, to);
  }
  integrate(rough_flow_, 1);
  for (size_t d = 0, row = 0; d < states.count; ++d) {
    ends.set_row(d, costs[d] < infinity ? &ends_[row++ * sizes.states] : states[d]);
    keep_in_bounds(ends[d]);
  }
}

}  // namespace revoada::REVOADA_ISA
