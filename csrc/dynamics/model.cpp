#include "dynamics/model.hpp"

#include "dynamics/voyage.hpp"

namespace revoada::REVOADA_ISA {

OdeModel::OdeModel(const Settings& settings)
    : layout{settings.count("states"), settings.count("invariants"), settings.count("columns"),
             settings.count("signals")},
      start(settings, "start "),
      rates(settings, "rates "),
      outputs(settings, "outputs "),
      jump(settings, "jump "),
      jacobian(settings, layout.states),
      stops(settings.matrix("stops", first_column + layout.columns)),
      typical_sizes(settings.matrix("sizes", layout.states)),
      tolerance(settings.number("tolerance")),
      floor(settings.number("floor")),
      most_steps(settings.number("steps")),
      choice(settings.choice<Choice>("method", {"auto", "explicit", "stiff"})),
      first_stops{0},
      first_values{0} {
  for (double end : settings.numbers("stop ends")) {
    size_t values = first_values.back();
    for (size_t s = first_stops.back(); s < index_below(end, stops.rows() + 1); ++s)
      values += stops[s][is_sample] != 0.0 ? outputs.outputs() : 0;
    first_stops.push_back(static_cast<size_t>(end));
    first_values.push_back(values);
  }
  const size_t experiments = sizes().experiments;
  if (start.outputs() != experiments * (layout.states + layout.invariants) ||
      typical_sizes.rows() != experiments || rates.inputs() != layout.count())
    throw std::invalid_argument("the model's parts do not fit together");
}

void OdeModel::integrate(Rows points, double* values, const Request& request) const {
  const size_t group = request.follows.size(), experiments = sizes().experiments;
  if (points.columns != start.inputs() || group == 0 || points.count % group != 0 ||
      (layout.signals > 0 && !request.signal))
    throw std::invalid_argument("the request does not fit the model");
  std::fill_n(values, points.count * sizes().values, not_a_number);

  const size_t n = layout.states, given = n + layout.invariants;
  Matrix luggage(points.count * experiments, 2 * n + given);
  AlignedVector<Vec> registers(start.room());
  std::vector<Trajectory> all(luggage.rows());
  for (size_t row = 0; row < points.count; ++row) {
    if (row % register_numbers == 0)
      start.run(registers.data(), Tape::load_rows(points, row, registers.data()));
    for (size_t e = 0; e < experiments; ++e) {
      Trajectory& one = all[row * experiments + e];
      one.inputs = luggage[row * experiments + e];
      for (size_t j = 0; j < given; ++j) {
        const Vec* output = start.output(registers.data(), e * given + j);
        one.inputs[j < n ? j : j + 2 * n] =
            reinterpret_cast<const double*>(output)[row % register_numbers];
      }
      for (size_t j = 0; j < n; ++j) {
        one.inputs[n + j] = std::abs(one.inputs[j]);
        one.inputs[2 * n + j] = one.inputs[j] == 0.0 ? typical_sizes[e][j] : 0.0;
      }
      one.stop = first_stops[e], one.last_stop = first_stops[e + 1] - 1;
      one.values = values + row * sizes().values + first_values[e];
      one.steps_left = most_steps + static_cast<double>(one.last_stop - one.stop);
      one.leads = group > 1 && row % group == 0;
      if (request.follows[row % group]) one.leader = &all[(row - row % group) * experiments + e];
    }
  }

  Voyage voyage(*this, request);
  voyage.carry(all, false);
  if (group > 1) voyage.carry(all, true);

  for (size_t k = 0; request.reports && k < all.size(); ++k) {
    double* report = request.reports + k * (report_head + n);
    report[0] = static_cast<double>(all[k].ending);
    report[1] = stops[all[k].stop][at_time] + all[k].time;
    std::copy_n(all[k].inputs + n, n, report + report_head);
  }
}

std::unique_ptr<Integrator> make_integrator(const Settings& settings) {
  return std::make_unique<OdeModel>(settings);
}

}  // namespace revoada::REVOADA_ISA
