// The base of losses that are a mean, over samples, of some cost of a perceptron's outputs.
#pragma once

#include "descent/differentiable.hpp"
#include "neural/perceptron.hpp"
#include "run/objective.hpp"

namespace revoada::REVOADA_ISA {

class StripLoss : public Objective, public Differentiable {
 public:
  size_t dimension() const final { return network_.weights(); }

  void evaluate(Rows points, Score* scores, Evaluation& evaluation) const final {
    if (points.columns != dimension()) throw std::invalid_argument("wrong number of weights");
    for (size_t i = 0; i < points.count; ++i)
      scores[i] = {value_at(points[i], nullptr, evaluation.scratch), 0.0};
  }

  double value_at(const double* weights, double* gradient, Buffer& scratch) const final {
    const size_t count = dimension(), strips = network_.units() + 1;
    Vec* room =
        room_for<Vec>((strips * strip_samples + count * block) / lanes + scratch_size_, scratch);
    Strip *units = reinterpret_cast<Strip*>(room + scratch_size_), &costs = units[network_.units()];
    Parts *sums = reinterpret_cast<Parts*>(units + strips), cost;
    cost.fill(0.0);
    if (gradient) std::fill_n(sums, count, cost);
    for (size_t strip = 0; strip < inputs_.count(); ++strip) {
      Strip* outputs = network_.forward(weights, inputs_[strip], units);
      charge(strip, outputs, costs, room);
      for (size_t v = 0; v < costs.size(); ++v) {
        const Mask filled = inputs_.filled(strip, v);
        cost[v % cost.size()] += select(filled, costs[v], 0.0);
        for (size_t j = 0; gradient && j < network_.outputs(); ++j)
          outputs[j][v] = select(filled, outputs[j][v], 0.0);
      }
      if (gradient) network_.backward(weights, inputs_[strip], units, sums);
    }
    const double share = 1.0 / static_cast<double>(inputs_.samples());
    for (size_t k = 0; gradient && k < count; ++k)
      gradient[k] = share * total(sums[k]) + 2.0 * decay_ * weights[k];
    return share * total(cost) + (decay_ > 0.0 ? decay_ * dot(weights, weights, count) : 0.0);
  }

 protected:
  StripLoss(const Settings& settings, size_t scratch_size)
      : network_(settings),
        inputs_(settings.matrix("samples", network_.inputs()).view()),
        decay_(settings.number_or("decay", 0.0)),
        scratch_size_(scratch_size) {}

  // Writes each sample's cost, and replaces the outputs by the cost's derivatives.
  virtual void charge(size_t strip, Strip* outputs, Strip& costs, Vec* scratch) const = 0;

  const Perceptron network_;
  const Strips inputs_;

 private:
  const double decay_;
  const size_t scratch_size_;
};

}  // namespace revoada::REVOADA_ISA
