// The mean square of a NARMAX model's simulation or prediction error, over its parameters.
#include "objectives/catalog.hpp"
#include "simd/transpose.hpp"
#include "sysid/equations.hpp"

namespace revoada::REVOADA_ISA {
namespace {

class NarmaxError final : public Objective {
 public:
  // `u` and `y` hold the records end to end.
  explicit NarmaxError(const Settings& settings)
      : equations_(settings),
        predicting_(settings.flag("predicting")),
        y_(settings.numbers("y")),
        weights_(settings.numbers("weights")) {
    size_t start = 0;
    for (double length : settings.numbers("lengths")) {
      const size_t begin = start + equations_.sizes().lag,
                   end = start + static_cast<size_t>(length);
      for (size_t first = begin; first < end; first += Equations::stretch) {
        Stretch& part = stretches_.emplace_back(
            Stretch{first, std::min(Equations::stretch, end - first), first == begin, {}});
        part.table.resize(equations_.table_size());
        equations_.tabulate(settings.numbers("u").data(), first, part.count, part.table.data());
        samples_ += static_cast<double>(part.count);
      }
      start = end;
    }
  }

  void evaluate(Rows points, Score* scores, Evaluation& evaluation) const override {
    const Simulator::Sizes& sizes = equations_.sizes();
    if (points.columns != sizes.parameters)
      throw std::invalid_argument("wrong number of parameters");
    const size_t past_size = (sizes.lag + Equations::stretch) * equations_.row_width();
    Pair* theta = room_for<Pair>(2 * points.stride + past_size, evaluation.scratch);
    Vec *low = reinterpret_cast<Vec*>(theta + points.stride), *high = low + points.stride;
    const auto take = [=](size_t row, double value) {
      scores[row] = {std::isnan(value) ? infinity : value, 0.0};
    };
    for (size_t first = 0; first < points.count; first += 2 * lanes) {
      gather_lanes(points, first, low);
      gather_lanes(points, first + lanes, high);
      for (size_t j = 0; j < points.columns; ++j) theta[j] = {low[j], high[j]};
      const Pair error = mean_square(theta, theta + 2 * points.stride);
      for_each_lane(error.low, first, points.count, take);
      if (first + lanes < points.count)
        for_each_lane(error.high, first + lanes, points.count, take);
    }
  }

  size_t granularity() const override { return 2 * lanes; }

 private:
  struct Stretch {
    size_t first, count;
    bool starts_record;
    std::vector<double> table;
  };

  Pair mean_square(const Pair* theta, Pair* past) const {
    const size_t outputs = equations_.sizes().outputs, lag = equations_.sizes().lag;
    const double* weights = weights_.data();
    Pair total = 0.0;
    for (const Stretch& part : stretches_) {
      const double* y = &y_[part.first * outputs];
      if (part.starts_record) equations_.recall(y - lag * outputs, nullptr, lag, past);
      equations_.advance(theta, part.table.data(), predicting_ ? y : nullptr, part.count, past,
                         [&](size_t index, size_t output, Pair value) {
                           const Pair error = (value - y[index]) * weights[output];
                           total = multiply_add(error, error, total);
                         });
    }
    return total / (samples_ * static_cast<double>(outputs));
  }

  Equations equations_;
  bool predicting_;
  std::vector<double> y_, weights_;
  std::vector<Stretch> stretches_;
  double samples_ = 0.0;
};

}  // namespace

std::unique_ptr<Objective> make_narmax(const Settings& settings) {
  return std::make_unique<NarmaxError>(settings);
}

}  // namespace revoada::REVOADA_ISA
