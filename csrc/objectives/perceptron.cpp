// A perceptron's mean squared error over its weights, and its outputs for given weights.
#include "neural/perceptron.hpp"

#include "descent/differentiable.hpp"
#include "objectives/catalog.hpp"

namespace revoada::REVOADA_ISA {
namespace {

class PerceptronLoss final : public Objective, public Differentiable {
 public:
  explicit PerceptronLoss(const Settings& settings)
      : network_(settings),
        inputs_(settings.matrix("inputs", network_.inputs()).view()),
        targets_(settings.matrix("targets", network_.outputs()).view()),
        decay_(settings.number("decay")) {}

  size_t dimension() const override { return network_.weights(); }

  void evaluate(Rows points, Score* scores, Evaluation& evaluation) const override {
    if (points.columns != dimension()) throw std::invalid_argument("wrong number of weights");
    for (size_t i = 0; i < points.count; ++i)
      scores[i] = {value_at(points[i], nullptr, evaluation.scratch), 0.0};
  }

  double value_at(const double* weights, double* gradient, Buffer& scratch) const override {
    const size_t count = dimension();
    Strip* units = room_for<Strip>(network_.units() + 1 + count * block / strip_samples, scratch);
    Parts *sums = reinterpret_cast<Parts*>(units + network_.units()), zero, squares;
    zero.fill(0.0);
    squares = zero;
    if (gradient) std::fill_n(sums, count, zero);
    for (size_t strip = 0; strip < inputs_.count(); ++strip) {
      Strip* outputs = network_.forward(weights, inputs_[strip], units);
      for (size_t j = 0; j < network_.outputs(); ++j) {
        for (size_t v = 0; v < outputs[j].size(); ++v) {
          const Vec error =
              select(inputs_.filled(strip, v), outputs[j][v] - targets_[strip][j][v], 0.0);
          squares[v % squares.size()] = fma(error, error, squares[v % squares.size()]);
          outputs[j][v] = error;
        }
      }
      if (gradient) network_.backward(weights, inputs_[strip], units, sums);
    }
    const double share = 1.0 / static_cast<double>(inputs_.samples() * network_.outputs());
    for (size_t k = 0; gradient && k < count; ++k)
      gradient[k] = 2.0 * (share * total(sums[k]) + decay_ * weights[k]);
    return share * total(squares) + (decay_ > 0.0 ? decay_ * dot(weights, weights, count) : 0.0);
  }

 private:
  Perceptron network_;
  Strips inputs_, targets_;
  double decay_;
};

class PerceptronMapping final : public Mapping {
 public:
  explicit PerceptronMapping(const Settings& settings)
      : network_(settings), weights_(settings.numbers("weights")) {
    if (weights_.size() != network_.weights())
      throw std::invalid_argument("wrong number of weights");
  }

  size_t inputs() const override { return network_.inputs(); }
  size_t outputs() const override { return network_.outputs(); }

  void apply(Rows points, double* out, Buffer& scratch) const override {
    if (points.columns != inputs()) throw std::invalid_argument("wrong number of inputs");
    const Strips strips(points);
    Strip* units = room_for<Strip>(network_.units(), scratch);
    for (size_t strip = 0; strip < strips.count(); ++strip) {
      const auto* values =
          reinterpret_cast<const double*>(network_.forward(weights_.data(), strips[strip], units));
      for (size_t i = 0; i < std::min(strip_samples, points.count - strip * strip_samples); ++i) {
        for (size_t j = 0; j < outputs(); ++j) *out++ = values[j * strip_samples + i];
      }
    }
  }

 private:
  Perceptron network_;
  std::vector<double> weights_;
};

}  // namespace

std::unique_ptr<Objective> make_perceptron(const Settings& settings) {
  return std::make_unique<PerceptronLoss>(settings);
}

std::unique_ptr<Mapping> make_perceptron_mapping(const Settings& settings) {
  return std::make_unique<PerceptronMapping>(settings);
}

}  // namespace revoada::REVOADA_ISA
