#include "neural/perceptron.hpp"

namespace revoada::REVOADA_ISA {
namespace {

constexpr size_t strip_vectors = std::tuple_size_v<Strip>;

// start + the sum of weights[k * stride] * signals[k].
XSIMD_INLINE Strip weighted_sum(double start, const double* weights, size_t stride,
                                const Strip* signals, size_t count) {
  Strip sum;
  sum.fill(start);
  for (size_t k = 0; k < count; ++k) {
    const Vec weight = weights[k * stride];
    for (size_t v = 0; v < strip_vectors; ++v) sum[v] = fma(weight, signals[k][v], sum[v]);
  }
  return sum;
}

template <class Function>
XSIMD_INLINE void transform_strips(Strip* strips, size_t count, Function function) {
  for (size_t j = 0; j < count; ++j) {
    for (size_t v = 0; v < strip_vectors; ++v) strips[j][v] = function(strips[j][v]);
  }
}

}  // namespace

Perceptron::Perceptron(const Settings& settings)
    : activation_(
          settings.choice<Activation>("activation", {"tanh", "logistic", "relu", "linear"})) {
  for (double size : settings.numbers("layers")) layers_.push_back(static_cast<size_t>(size));
  for (size_t layer = 1; layer < layers_.size(); ++layer) {
    units_ += layers_[layer];
    weights_ += (layers_[layer - 1] + 1) * layers_[layer];
  }
}

Strip* Perceptron::forward(const double* weights, const Strip* below, Strip* units) const {
  for (size_t layer = 1;; ++layer) {
    const size_t fan_in = layers_[layer - 1], size = layers_[layer];
    for (size_t j = 0; j < size; ++j)
      units[j] = weighted_sum(weights[fan_in * size + j], weights + j, size, below, fan_in);
    if (layer + 1 == layers_.size()) return units;
    if (activation_ == Activation::tanh)
      transform_strips(units, size, [](Vec z) { return fma(2.0, logistic(2.0 * z), -1.0); });
    if (activation_ == Activation::logistic)
      transform_strips(units, size, [](Vec z) { return logistic(z); });
    if (activation_ == Activation::relu)
      transform_strips(units, size, [](Vec z) { return select(z < 0.0, 0.0, z); });
    weights += (fan_in + 1) * size;
    below = units;
    units += size;
  }
}

void Perceptron::backward(const double* weights, const Strip* inputs, Strip* units,
                          Parts* gradient) const {
  Strip* errors = units + units_ - outputs();
  size_t first = weights_;
  for (size_t layer = layers_.size() - 1;; --layer) {
    const size_t fan_in = layers_[layer - 1], size = layers_[layer];
    const Strip* below = layer == 1 ? inputs : errors - fan_in;
    first -= (fan_in + 1) * size;
    for (size_t j = 0; j < size; ++j) {
      const Strip error = errors[j];
      Parts* sums = gradient + first + j;
      for (size_t i = 0; i < fan_in; ++i, sums += size) {
        Parts sum = *sums;
        for (size_t v = 0; v < strip_vectors; ++v)
          sum[v % sum.size()] = fma(below[i][v], error[v], sum[v % sum.size()]);
        *sums = sum;
      }
      for (size_t v = 0; v < strip_vectors; ++v) (*sums)[v % sums->size()] += error[v];
    }
    if (layer == 1) return;

    // Each activation gives way to its unit's error, since nothing needs it any more.
    Strip* hidden = errors - fan_in;
    const auto pass_back = [&](auto slope_at) {
      for (size_t i = 0; i < fan_in; ++i) {
        const Strip sum = weighted_sum(0.0, weights + first + i * size, 1, errors, size);
        for (size_t v = 0; v < strip_vectors; ++v) hidden[i][v] = sum[v] * slope_at(hidden[i][v]);
      }
    };
    if (activation_ == Activation::tanh) pass_back([](Vec a) { return fnma(a, a, 1.0); });
    if (activation_ == Activation::logistic) pass_back([](Vec a) { return fnma(a, a, a); });
    if (activation_ == Activation::relu) pass_back([](Vec a) { return one_where(a > 0.0); });
    if (activation_ == Activation::linear) pass_back([](Vec) { return Vec(1.0); });
    errors = hidden;
  }
}

}  // namespace revoada::REVOADA_ISA
