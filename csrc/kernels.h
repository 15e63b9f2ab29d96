/* All the kernels, for the vector width that the including file has set. Each header builds on those before it. */
#include "simd.h"

#include "layers.h"
#include "voigt.h"
#include "lines.h"
#include "transfer.h"
#include "table.h"
#include "channels.h"
#include "forward.h"
#include "jacobians.h"
#include "fast.h"
#include "microwave.h"

static const upwell_kernels kernels = {
    layers_kernel, line_depth_kernel, table_depth_kernel, transfer_kernel, fast_kernel, microwave_kernel,
    microwave_depth_kernel,
};
