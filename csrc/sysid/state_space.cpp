// With z = [x; u; 1] and h = tanh(V z), the next state and the outputs are [x'; y] = M [z; h].
// The parameters are M and then V, by rows.
#include "core/score.hpp"
#include "simd/vec.hpp"
#include "sysid/catalog.hpp"

namespace revoada::REVOADA_ISA {
namespace {

class StateSpace final : public StateSimulator {
 public:
  explicit StateSpace(const Settings& settings)
      : n_(settings.count("states")),
        inputs_(settings.numbers("delays").size()),
        outputs_(settings.count("outputs")),
        neurons_(settings.count("neurons")),
        known_(n_ + inputs_ + 1),
        all_(known_ + neurons_),
        first_of_v_((n_ + outputs_) * all_),
        limits_(settings.numbers("limits")) {
    for (double delay : settings.numbers("delays"))
      delays_.push_back(index_below(delay, 1'000'000));
    if (limits_.size() != 2 * outputs_) throw std::invalid_argument("an output has no limits");
  }

  Sizes sizes() const override { return {inputs_, outputs_, n_, first_of_v_ + neurons_ * known_}; }

  void run(Run run, double* outputs, double* states, double* slopes) const override {
    const size_t width = slopes ? sizes().unknowns() : 0;
    Buffer z = make_buffer(all_), next = make_buffer(n_ + outputs_);
    Matrix now(n_ + outputs_, width), later(n_ + outputs_, width), hidden(neurons_, width);
    std::copy_n(run.start, n_, z.begin());
    z[known_ - 1] = 1.0;
    for (size_t i = 0; slopes && i < n_; ++i) now[i][sizes().parameters + i] = 1.0;

    double* const h = &z[known_];
    for (size_t k = run.first; k < run.samples; ++k) {
      if (states) states = std::copy_n(z.begin(), n_, states);
      for (size_t j = 0; j < inputs_; ++j) z[n_ + j] = run.input(k, j, inputs_, delays_[j]);
      multiply(run.theta + first_of_v_, neurons_, known_, z.data(), h);
      assign(h, neurons_, [=](size_t j) { return xsimd::tanh(load(h + j)); });
      multiply(run.theta, n_ + outputs_, all_, z.data(), next.data());
      if (slopes) carry_slopes(run.theta, z.data(), now, hidden, later);
      for (size_t j = 0; j < outputs_; ++j) {
        const double y = next[n_ + j];
        const bool is_clipped = y < limits_[2 * j] || y > limits_[2 * j + 1];
        *outputs++ = std::clamp(y, limits_[2 * j], limits_[2 * j + 1]);
        if (!slopes) continue;
        slopes = is_clipped ? std::fill_n(slopes, width, 0.0)
                            : std::copy_n(later[n_ + j], width, slopes);
      }
      std::copy_n(next.begin(), n_, z.begin());
      std::swap(now, later);
    }
  }

 private:
  static void multiply(const double* matrix, size_t rows, size_t columns, const double* vector,
                       double* product) {
    for (size_t i = 0; i < rows; ++i, matrix += columns) {
      double sum = 0.0;
      for (size_t j = columns; j-- > 0;) sum += matrix[j] * vector[j];
      product[i] = sum;
    }
  }

  void carry_slopes(const double* theta, const double* z, const Matrix& now, Matrix& hidden,
                    Matrix& later) const {
    const size_t width = now.columns();
    const auto weighted = [](const double* weights, const Matrix& rows, size_t count, size_t j) {
      Vec sum = 0.0;
      for (size_t i = 0; i < count; ++i) sum = fma(weights[i], load(rows[i] + j), sum);
      return sum;
    };
    for (size_t i = 0; i < neurons_; ++i) {
      const size_t own = first_of_v_ + i * known_;
      const double steepness = 1.0 - z[known_ + i] * z[known_ + i];
      assign(hidden[i], width,
             [&](size_t j) { return weighted(theta + own, now, n_, j) * steepness; });
      for (size_t j = 0; j < known_; ++j) hidden[i][own + j] += steepness * z[j];
    }
    for (size_t i = 0; i < n_ + outputs_; ++i) {
      const double* row = theta + i * all_;
      assign(later[i], width, [&](size_t j) {
        return weighted(row, now, n_, j) + weighted(row + known_, hidden, neurons_, j);
      });
      for (size_t j = 0; j < all_; ++j) later[i][i * all_ + j] += z[j];
    }
  }

  const size_t n_, inputs_, outputs_, neurons_;
  const size_t known_, all_;  // The lengths of z, and of z with h.
  const size_t first_of_v_;
  const std::vector<double> limits_;
  std::vector<size_t> delays_;
};

}  // namespace

std::unique_ptr<StateSimulator> make_state_space(const Settings& settings) {
  return std::make_unique<StateSpace>(settings);
}

}  // namespace revoada::REVOADA_ISA
