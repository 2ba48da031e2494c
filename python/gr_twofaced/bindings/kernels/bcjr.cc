#include "bind_coder.h"
#include "kernels/bcjr.h"

template <class Decoder>
static void bind_map_decoder(py::module_& m, const char* name)
{
    bind_coder<Decoder>(m, name)
        .def(py::init<twofaced::Bits, double, int, bool>())
        .def("use_priors", [](Decoder& decoder, const Array<double>& priors) {
            decoder.use_priors(priors.data(), priors.size());
        });
}

TWOFACED_BIND(bcjr, m)
{
    bind_map_decoder<twofaced::MapDecoder<uint8_t>>(m, "MapDecoder");
    bind_map_decoder<twofaced::MapDecoder<float>>(m, "SoftMapDecoder");
}
