#include "bind_coder.h"
#include "kernels/bcjr.h"
#include "kernels/bsc.h"
#include "kernels/erasure.h"
#include "kernels/viterbi.h"

template <class Decoder>
static void bind_map_decoder(py::module_& m, const char* name)
{
    bind_coder<Decoder>(m, name)
        .def(py::init<twofaced::Bits, double, int, bool>())
        .def("use_priors", [](Decoder& decoder, const Array<double>& priors) {
            decoder.use_priors(priors.data(), priors.size());
        });
}

TWOFACED_BIND(paper, m)
{
    using namespace twofaced;
    bind_coder<Encoder>(m, "Encoder").def(py::init<Bits>());
    bind_coder<Inverse>(m, "Inverse").def(py::init<Bits>());
    bind_coder<ErasureDecoder>(m, "ErasureDecoder").def(py::init<Bits, uint64_t>());
    bind_coder<BscDecoder>(m, "BscDecoder").def(py::init<Bits, double, double>());
    bind_coder<ViterbiDecoder>(m, "ViterbiDecoder").def(py::init<Bits, double, bool>());
    bind_map_decoder<MapDecoder<uint8_t>>(m, "MapDecoder");
    bind_map_decoder<MapDecoder<float>>(m, "SoftMapDecoder");
}
