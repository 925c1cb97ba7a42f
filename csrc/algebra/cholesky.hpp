// Dense algebra from Eigen. It is compiled once, so every instruction set gets the same bits.
#pragma once

#include "core/matrix.hpp"

namespace revoada {

// The upper triangular `factor` U with U'U = `symmetric`, of which only the upper triangle is read.
// False if that matrix is not positive definite.
bool cholesky(const Matrix& symmetric, Matrix& factor);

}  // namespace revoada
