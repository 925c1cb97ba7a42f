// RODAS, the stiffly accurate Rosenbrock pair of orders 4 and 3 (Hairer and Wanner 1996, VI.4).
#pragma once

#include "dynamics/sparse_factors.hpp"

namespace revoada::REVOADA_ISA {

// Its tape gives the rates, their derivatives by time, and then the entries of their Jacobian.
struct Jacobian {
  Jacobian(const Settings& settings, size_t states)
      : tape(settings, "jacobian "),
        pattern(states, settings.numbers("jacobian rows"), settings.numbers("jacobian columns")) {
    const auto &rows = settings.numbers("jacobian rows"),
               &columns = settings.numbers("jacobian columns");
    for (size_t e = 0; e < rows.size(); ++e)
      places.push_back(
          pattern.place(index_below(rows[e], states), index_below(columns[e], states)));
  }

  Tape tape;
  SparsePattern pattern;
  std::vector<size_t> places;  // Of the tape's entries, in the pattern.
};

class Rosenbrock {
 public:
  static constexpr bool is_explicit = false;

  Rosenbrock(Lanes& now, const Tape& rates, const Jacobian& jacobian)
      : now_(now),
        rates_(rates),
        jacobian_(jacobian),
        n_(now.layout.states),
        matrix_(jacobian.pattern.entries()),
        moves_(6 * n_),
        drift_(n_) {}

  void forget() {}
  void keep(const std::array<Mask, register_vectors>&) {}
  static Vec shrinking_for(Vec error) { return inverse_root<2>(error); }

  void attempt() {
    now_.probe_here();
    now_.run(jacobian_.tape);
    factorize();
    solve_stage<0>(jacobian_.tape, 0.25, {});
    probe<1>(0.386, {1.544});
    solve_stage<1>(rates_, -0.1043, {-5.6688});
    probe<2>(0.21, {0.9466785280815826, 0.2557011698983284});
    solve_stage<2>(rates_, 0.1035, {-2.430093356833875, -0.2063599157091915});
    probe<3>(0.63, {3.314825187068521, 2.896124015972201, 0.9986419139977817});
    solve_stage<3>(rates_, -0.0362, {-0.1073529058151375, -9.594562251023355, -20.47028614809616});
    probe<4>(1.0, {1.221224509226641, 6.019134481288629, 12.53708332932087, -0.6878860361058950});
    solve_stage<4>(rates_, 0.0,
                   {7.496443313967647, -10.24680431464352, -33.99990352819905, 11.70890893206160});
    add_to_probe(4);
    now_.run(rates_);
    solve_stage<5>(rates_, 0.0,
                   {8.083246795921522, -7.981132988064893, -31.52159432874371, 16.31930543123136,
                    -6.058818238834054});
    add_to_probe(5);
    const ErrorNorm norm(now_);
    const Register* errors = &move(5, 0);
    for (size_t k = 0, n = n_; k < now_.vectors(); ++k) {
      Worst error;
      for (size_t i = 0; i < n; ++i) error.take(abs(errors[i][k]) * norm.strictness(i, k));
      now_.error[k] = error.value();
    }
  }

 private:
  static constexpr double gamma = 0.25;

  Register& move(size_t stage, size_t state) { return moves_[state + stage * n_]; }

  // A root at zero has no finite slope. Zero in its place leaves the error to shorten the step.
  static Vec finite_part(Vec x) { return select(abs(x) < 1e300, x, 0.0); }

  void factorize() {
    const size_t vectors = now_.vectors();
    each_vector(vectors, [&](size_t k) { per_step_[k] = 1.0 / now_.step[k]; });
    for (Register& entry : matrix_) each_vector(vectors, [&](size_t k) { entry[k] = 0.0; });
    for (size_t e = 0; e < jacobian_.places.size(); ++e) {
      const Register& slope = now_.result(jacobian_.tape, 2 * n_ + e);
      Register& entry = matrix_[jacobian_.places[e]];
      each_vector(vectors, [&](size_t k) { entry[k] = -finite_part(slope[k]); });
    }
    for (size_t i = 0; i < n_; ++i) {
      const Register& by_time = now_.result(jacobian_.tape, n_ + i);
      Register &pivot = matrix_[jacobian_.pattern.place(i, i)], &drift = drift_[i];
      each_vector(vectors, [&](size_t k) {
        pivot[k] = fma(1.0 / gamma, per_step_[k], pivot[k]);
        drift[k] = finite_part(by_time[k]) * now_.step[k];
      });
    }
    jacobian_.pattern.factorize(matrix_.data(), vectors);
  }

  template <size_t Stage>
  REVOADA_INLINE void probe(double share, std::array<double, Stage> weights) {
    const size_t vectors = now_.vectors(), n = n_;
    each_vector(vectors, [&](size_t k) {
      now_.probe_time()[k] = Stage == 4 ? now_.end[k] : fma(share, now_.step[k], now_.time[k]);
    });
    for (size_t i = 0; i < n; ++i) {
      const Register *moves = &move(0, i), &x = now_.x[i];
      Register& probe = now_.probe()[i];
      each_vector(vectors, [&](size_t k) {
        Vec sum = x[k];
        for (size_t s = 0; s < Stage; ++s) sum = fma(weights[s], moves[s * n][k], sum);
        probe[k] = sum;
      });
    }
    now_.run(rates_);
  }

  void add_to_probe(size_t stage) {
    for (size_t i = 0; i < n_; ++i) {
      Register &probe = now_.probe()[i], &by = move(stage, i);
      each_vector(now_.vectors(), [&](size_t k) { probe[k] += by[k]; });
    }
  }

  template <size_t Stage>
  REVOADA_INLINE void solve_stage(const Tape& tape, double of_drift,
                                  std::array<double, Stage> weights) {
    const size_t vectors = now_.vectors(), n = n_;
    for (size_t i = 0; i < n; ++i) {
      const Register &rate = now_.result(tape, i), &drift = drift_[i];
      Register* moves = &move(0, i);
      each_vector(vectors, [&](size_t k) {
        Vec sum = 0.0;
        for (size_t s = 0; s != Stage; ++s) sum = fma(weights[s], moves[s * n][k], sum);
        sum = fma(sum, per_step_[k], rate[k]);
        moves[Stage * n][k] = Stage < 4 ? fma(of_drift, drift[k], sum) : sum;
      });
    }
    jacobian_.pattern.solve(matrix_.data(), &move(Stage, 0), vectors);
  }

  Register per_step_{};
  Lanes& now_;
  const Tape& rates_;
  const Jacobian& jacobian_;
  const size_t n_;
  AlignedVector<Register> matrix_, moves_, drift_;
};

}  // namespace revoada::REVOADA_ISA
