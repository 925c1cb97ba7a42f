// The 2D AB off-lattice protein (Stillinger, Head-Gordon and Hirshfeld 1993).
#include "objectives/catalog.hpp"
#include "objectives/lane_objective.hpp"
#include "simd/math.hpp"

namespace revoada::REVOADA_ISA {
namespace {

class PlanarProtein final : public LaneObjective {
 public:
  explicit PlanarProtein(const std::string& sequence)
      : LaneObjective(sequence.size() - 2, 2 * sequence.size()),
        sequence_(sequence),
        attraction_(2, sequence.size()) {
    for (size_t j = 0; j < sequence.size(); ++j) {
      attraction_[0][j] = sequence[j] == 'A' ? 1.0 : -0.5;
      attraction_[1][j] = sequence[j] == 'A' ? -0.5 : 0.5;
    }
  }

 private:
  // Above this, two monomers coincide but for rounding.
  static constexpr double overlap_energy = 1e100;

  Vec value(std::span<Vec> angles, Vec* scratch) const override {
    Vec *x = scratch, *y = scratch + sequence_.size();
    const Vec bending = lay_out(angles, x, y);
    const Vec energy = fma(4.0, pair_energy(x, y), bending);
    const Mask bad_input = xsimd::isnan(bending);
    return select((energy < overlap_energy) | bad_input, energy, infinity);
  }

  // Places the monomers, turning the bond by each angle, and returns sum (1 - cos angle) / 4.
  Vec lay_out(Point angles, Vec* x, Vec* y) const {
    Vec bond_x = 1.0, bond_y = 0.0, bending = 0.0;
    x[0] = y[0] = y[1] = 0.0;
    x[1] = 1.0;
    for (size_t i = 0; i < angles.size(); ++i) {
      const SineCosine turn = sincos(angles[i]);
      const Vec turned_x = fnma(bond_y, turn.sin, bond_x * turn.cos);
      bond_y = fma(bond_x, turn.sin, bond_y * turn.cos);
      bond_x = turned_x;
      x[i + 2] = x[i + 1] + bond_x;
      y[i + 2] = y[i + 1] + bond_y;
      bending += 1.0 - turn.cos;
    }
    return 0.25 * bending;
  }

  // The sum over j >= i + 2 of r^-12 - C r^-6. Division is the slow step, so four pairs share one.
  Vec pair_energy(const Vec* x, const Vec* y) const {
    const size_t n = sequence_.size();
    Vec even = 0.0, odd = 0.0;
    for (size_t i = 0; i + 2 < n; ++i) {
      const double* attraction = attraction_[sequence_[i] == 'A' ? 0 : 1];
      const Vec xi = x[i], yi = y[i];
      const auto squared_distance = [&](size_t j) {
        const Vec dx = x[j] - xi;
        return fma(dx, dx, square(y[j] - yi));
      };
      const auto add = [&](Vec& sum, size_t j, Vec inverse_square) {
        const Vec r6 = inverse_square * square(inverse_square);
        sum = fma(r6, r6 - attraction[j], sum);
      };
      size_t j = i + 2;
      for (; j + 4 <= n; j += 4) {
        const Vec a = squared_distance(j), b = squared_distance(j + 1);
        const Vec c = squared_distance(j + 2), d = squared_distance(j + 3);
        const Vec ab = a * b, cd = c * d, inverse = 1.0 / (ab * cd);
        const Vec inverse_ab = inverse * cd, inverse_cd = inverse * ab;
        add(even, j, inverse_ab * b);
        add(odd, j + 1, inverse_ab * a);
        add(even, j + 2, inverse_cd * d);
        add(odd, j + 3, inverse_cd * c);
      }
      for (; j < n; ++j) add(even, j, 1.0 / squared_distance(j));
    }
    return even + odd;
  }

  std::string sequence_;
  Matrix attraction_;  // C between an A (row 0) or a B (row 1) and each monomer.
};

}  // namespace

std::unique_ptr<Objective> make_protein(const Settings& settings) {
  return std::make_unique<PlanarProtein>(settings.text("sequence"));
}

}  // namespace revoada::REVOADA_ISA
