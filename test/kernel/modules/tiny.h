/* SPDX-License-Identifier: GPL-2.0 */
#ifndef AUXTEST_TINY_H
#define AUXTEST_TINY_H

#include <linux/auxiliary_bus.h>
#include <linux/module.h>

/*
 * An ordinary driver module: named after its file, with an alias for each id, and a probe that
 * returns @result. MODULE_VERSION() is what makes modpost add a srcversion.
 */
#define TINY_DRIVER(description, result, ...)						\
static int tiny_probe(struct auxiliary_device *adev, const struct auxiliary_device_id *id) \
{											\
	return result;									\
}											\
static const struct auxiliary_device_id tiny_ids[] = { __VA_ARGS__, {} };		\
MODULE_DEVICE_TABLE(auxiliary, tiny_ids);						\
static struct auxiliary_driver tiny_driver = { .probe = tiny_probe, .id_table = tiny_ids }; \
module_auxiliary_driver(tiny_driver);							\
MODULE_DESCRIPTION(description);							\
MODULE_VERSION("1")

#endif
