// SPDX-License-Identifier: GPL-2.0
/* A kernel user of RDMA devices, as NVMe-oF is: it holds a protection domain while loaded. */
#include <linux/module.h>
#include <rdma/ib_verbs.h>

static char *devices[8];
static int nr_devices;
module_param_array(devices, charp, &nr_devices, 0444);
MODULE_PARM_DESC(devices, "The RDMA devices to hold");

static struct ib_client client;

static int hold_device(struct ib_device *ib)
{
	struct ib_pd *pd;

	if (match_string((const char *const *)devices, nr_devices, dev_name(&ib->dev)) < 0)
		return -EOPNOTSUPP;
	pd = ib_alloc_pd(ib, 0);
	if (IS_ERR(pd))
		return PTR_ERR(pd);
	ib_set_client_data(ib, &client, pd);
	return 0;
}

static void drop_device(struct ib_device *ib, void *pd)
{
	ib_dealloc_pd(pd);
}

static struct ib_client client = {
	.name = KBUILD_MODNAME,
	.add = hold_device,
	.remove = drop_device,
	/* The test devices have no queue pairs. */
	.no_kverbs_req = true,
};
module_driver(client, ib_register_client, ib_unregister_client);

MODULE_DESCRIPTION("Holds a protection domain on RDMA devices");
MODULE_LICENSE("GPL");
