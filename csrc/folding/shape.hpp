// A chain as its turns, which can be cut and spliced, and as its bonds, which place it in space.
#pragma once

#include <array>
#include <cmath>
#include <vector>

#include "core/matrix.hpp"

namespace revoada {

struct Vector3 {
  double x = 0.0, y = 0.0, z = 0.0;

  friend Vector3 operator+(Vector3 a, Vector3 b) { return {a.x + b.x, a.y + b.y, a.z + b.z}; }
  friend Vector3 operator*(double k, Vector3 a) { return {k * a.x, k * a.y, k * a.z}; }
  friend Vector3 operator-(Vector3 a, Vector3 b) { return a + -1.0 * b; }
  double dot(Vector3 b) const { return x * b.x + y * b.y + z * b.z; }
  double length() const { return std::sqrt(dot(*this)); }
  Vector3 cross(Vector3 b) const {
    return {y * b.z - z * b.y, z * b.x - x * b.z, x * b.y - y * b.x};
  }
};

// From one bond to the next: twist about the bond, then bend. In 2D a bend has a sign, and no
// twist.
struct Turn {
  double bend = 0.0, twist = 0.0;
};

using Turns = std::vector<Turn>;
using Bonds = std::vector<Vector3>;

// The first bond lies along y and the second in the plane z = 0, as the 3D model has them.
void bonds_of(const Turns& turns, Bonds& bonds);
void turns_of(const Bonds& bonds, size_t space, Turns& turns);

// To and from the variables of ChainEnergy.
void variables_of(const Bonds& bonds, size_t space, double* variables);
void bonds_of(const double* variables, size_t space, Bonds& bonds);

// Distances between monomers a few places apart. They tell folds apart, but not mirror images.
void describe(const Bonds& bonds, std::vector<float>& description);

}  // namespace revoada
