#include "folding/shape.hpp"

namespace revoada {

void bonds_of(const Turns& turns, Bonds& bonds) {
  Vector3 ahead{0, 1, 0}, aside{1, 0, 0};
  bonds.assign(1, ahead);
  for (const Turn& turn : turns) {
    if (turn.twist != 0.0 && bonds.size() > 1)
      aside = std::cos(turn.twist) * aside + std::sin(turn.twist) * ahead.cross(aside);
    const double c = std::cos(turn.bend), s = std::sin(turn.bend);
    bonds.push_back(c * ahead + s * aside);
    aside = c * aside - s * ahead;
    ahead = bonds.back();
  }
}

void turns_of(const Bonds& bonds, size_t space, Turns& turns) {
  turns.resize(bonds.size() - 1);
  Vector3 last_axis;
  for (size_t i = 0; i < turns.size(); ++i) {
    const Vector3 axis = bonds[i].cross(bonds[i + 1]);
    turns[i] = {std::atan2(space == 2 ? -axis.z : axis.length(), bonds[i].dot(bonds[i + 1])), 0.0};
    if (space == 3 && i > 0)
      turns[i].twist = std::atan2(last_axis.cross(axis).dot(bonds[i]), last_axis.dot(axis));
    last_axis = axis;
  }
}

void variables_of(const Bonds& bonds, size_t space, double* variables) {
  const size_t thetas = bonds.size() - 1;
  for (size_t i = 0; i < bonds.size(); ++i) {
    const Vector3& bond = bonds[i];
    if (space == 2) {
      variables[i] = std::atan2(bond.y, bond.x);
    } else if (i > 0) {
      // Two pairs of angles give each bond; the one with cos theta >= 0 has the lower energy.
      const double sign = bond.x < 0.0 && i > 1 ? -1.0 : 1.0;
      variables[i - 1] = std::atan2(sign * bond.y, sign * bond.x);
      if (i > 1)
        variables[thetas + i - 2] =
            std::atan2(bond.z, sign * std::sqrt(bond.x * bond.x + bond.y * bond.y));
    }
  }
}

void bonds_of(const double* variables, size_t space, Bonds& bonds) {
  const size_t thetas = bonds.size() - 1;
  bonds[0] = {0, 1, 0};
  for (size_t i = space - 2; i < bonds.size(); ++i) {
    const double theta = variables[i - (space - 2)],
                 beta = space == 3 && i > 1 ? variables[thetas + i - 2] : 0.0;
    const double level = beta == 0.0 ? 1.0 : std::cos(beta);
    bonds[i] = {std::cos(theta) * level, std::sin(theta) * level,
                beta == 0.0 ? 0.0 : std::sin(beta)};
  }
}

void describe(const Bonds& bonds, std::vector<float>& description) {
  description.clear();
  for (size_t span : {2, 4, 8, 16}) {
    Vector3 chord;
    for (size_t i = 0; i < bonds.size(); ++i) {
      chord = chord + bonds[i] - (i >= span ? bonds[i - span] : Vector3{});
      if (i + 1 >= span)
        description.push_back(static_cast<float>(chord.length() / static_cast<double>(span)));
    }
  }
  description.resize(padded(description.size()));
}

}  // namespace revoada
