#include "bind_coder.h"
#include "kernels/viterbi.h"

TWOFACED_BIND(viterbi, m)
{
    bind_coder<twofaced::ViterbiDecoder>(m, "ViterbiDecoder")
        .def(py::init<twofaced::Bits, double, bool>());
}
