// CMA-ES's weights and learning rates (Hansen 2016, table 1). The diagonal form has fewer entries
// to learn, and takes the faster rates of Akimoto and Hansen (2020).
#pragma once

#include <algorithm>
#include <cmath>
#include <vector>

#include "core/matrix.hpp"

namespace revoada::REVOADA_ISA {

struct CmaRates {
  std::vector<double> weights;  // By rank. The worse half's are negative in the active update.
  size_t parents = 0;
  double mu_eff = 0, c_sigma = 0, d_sigma = 0, c_c = 0, c_1 = 0, c_mu = 0, expected_norm = 0;

  CmaRates() = default;

  CmaRates(size_t dimension, size_t population, bool diagonal, bool active)
      : weights(population), parents(population / 2) {
    const auto n = static_cast<double>(dimension), lambda = static_cast<double>(population);
    double sums[2] = {}, squares[2] = {};
    for (size_t i = 0; i < population; ++i) {
      weights[i] = std::log((lambda + 1) / 2) - std::log(static_cast<double>(i + 1));
      sums[i >= parents] += weights[i];
      squares[i >= parents] += weights[i] * weights[i];
    }
    mu_eff = sums[0] * sums[0] / squares[0];
    c_sigma = (mu_eff + 2) / (n + mu_eff + 5);
    d_sigma = 1 + 2 * std::max(0.0, std::sqrt((mu_eff - 1) / (n + 1)) - 1) + c_sigma;
    expected_norm = std::sqrt(n) * (1 - 1 / (4 * n) + 1 / (21 * n * n));
    if (diagonal) {
      c_1 = 1 / (4 * std::pow(n + 1, 0.75) + mu_eff / 2);
      c_mu = (mu_eff + 1 / mu_eff - 2 + lambda / (2 * (lambda + 5))) * c_1;
      c_c = std::sqrt(mu_eff * c_1) / 2;
    } else {
      c_1 = 2 / ((n + 1.3) * (n + 1.3) + mu_eff);
      c_mu = 2 * (0.25 + mu_eff + 1 / mu_eff - 2) / ((n + 2) * (n + 2) + mu_eff);
      c_c = (4 + mu_eff / n) / (n + 4 + 2 * mu_eff / n);
    }
    c_mu = std::min(c_mu, 1 - c_1);

    const double mu_eff_negative = sums[1] * sums[1] / squares[1];
    const double negative_mass = std::min(
        {1 + c_1 / c_mu, 1 + 2 * mu_eff_negative / (mu_eff + 2), (1 - c_1 - c_mu) / (n * c_mu)});
    for (size_t i = 0; i < population; ++i) {
      weights[i] *= i < parents ? 1 / sums[0] : active ? negative_mass / -sums[1] : 0.0;
    }
  }
};

}  // namespace revoada::REVOADA_ISA
