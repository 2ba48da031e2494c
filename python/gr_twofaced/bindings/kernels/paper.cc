#include "bind_coder.h"
#include "kernels/bsc.h"
#include "kernels/erasure.h"

TWOFACED_BIND(paper, m)
{
    using namespace twofaced;
    bind_coder<Encoder>(m, "Encoder").def(py::init<Bits>());
    bind_coder<Inverse>(m, "Inverse").def(py::init<Bits>());
    bind_coder<ErasureDecoder>(m, "ErasureDecoder").def(py::init<Bits, uint64_t>());
    bind_coder<BscDecoder>(m, "BscDecoder").def(py::init<Bits, double, double>());
}
