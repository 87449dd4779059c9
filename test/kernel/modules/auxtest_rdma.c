// SPDX-License-Identifier: GPL-2.0
/* An RDMA device on the parent: enough for a uverbs node and protection domains, no traffic. */
#include <rdma/ib_verbs.h>

#include "auxtest.h"

struct test_rdma {
	struct ib_device ib;
};

static int query_device(struct ib_device *ib, struct ib_device_attr *attr, struct ib_udata *udata)
{
	attr->max_pd = 1024;
	/* Spares each protection domain a memory region. */
	attr->kernel_cap_flags = IBK_LOCAL_DMA_LKEY;
	return 0;
}

static int query_port(struct ib_device *ib, u32 port, struct ib_port_attr *attr)
{
	attr->state = IB_PORT_DOWN;
	attr->phys_state = IB_PORT_PHYS_STATE_DISABLED;
	attr->active_width = IB_WIDTH_1X;
	attr->active_speed = IB_SPEED_SDR;
	attr->gid_tbl_len = 1;
	return 0;
}

static int get_port_immutable(struct ib_device *ib, u32 port, struct ib_port_immutable *immutable)
{
	immutable->gid_tbl_len = 1;
	return 0;
}

static int query_gid(struct ib_device *ib, u32 port, int index, union ib_gid *gid)
{
	*gid = (union ib_gid){ .raw = { 0xfe, 0x80, [15] = 1 } };
	return 0;
}

static int alloc_ucontext(struct ib_ucontext *context, struct ib_udata *udata)
{
	return 0;
}

static void drop_ucontext(struct ib_ucontext *context)
{
}

static int accept_pd(struct ib_pd *pd, struct ib_udata *udata)
{
	return 0;
}

static const struct ib_device_ops rdma_ops = {
	.owner = THIS_MODULE,
	.driver_id = RDMA_DRIVER_UNKNOWN,
	.uverbs_abi_ver = 1,
	.query_device = query_device,
	.query_port = query_port,
	.query_gid = query_gid,
	.get_port_immutable = get_port_immutable,
	.alloc_ucontext = alloc_ucontext,
	.dealloc_ucontext = drop_ucontext,
	/* With this, as with mlx5, an open uverbs node does not hold up the remove. */
	.disassociate_ucontext = drop_ucontext,
	.alloc_pd = accept_pd,
	.dealloc_pd = accept_pd,
	.size_ib_pd = sizeof(struct ib_pd),
	.size_ib_ucontext = sizeof(struct ib_ucontext),
};

static void remove_rdma(void *ib)
{
	ib_unregister_device(ib);
	ib_dealloc_device(ib);
}

static void free_pd(void *pd)
{
	ib_dealloc_pd(pd);
}

/* Real drivers keep resources on their own devices, which RDMA netlink lists under @owner. */
static int hold_own_pd(struct device *dev, struct ib_device *ib, const char *owner)
{
	struct ib_pd *pd;

	owner = devm_kstrdup(dev, owner, GFP_KERNEL);
	if (!owner)
		return -ENOMEM;
	pd = __ib_alloc_pd(ib, 0, owner);
	return IS_ERR(pd) ? PTR_ERR(pd) : devm_add_action_or_reset(dev, free_pd, pd);
}

int auxtest_add_rdma(struct device *dev, const struct auxtest_behaviour *how)
{
	struct test_rdma *rdma = ib_alloc_device(test_rdma, ib);
	int err;

	if (!rdma)
		return -ENOMEM;
	rdma->ib.node_type = RDMA_NODE_IB_CA;
	rdma->ib.phys_port_cnt = 1;
	rdma->ib.num_comp_vectors = 1;
	rdma->ib.dev.parent = dev->parent;
	ib_set_device_ops(&rdma->ib, &rdma_ops);

	err = ib_register_device(&rdma->ib, how->rdma, NULL);
	if (err) {
		ib_dealloc_device(&rdma->ib);
		return err;
	}
	err = devm_add_action_or_reset(dev, remove_rdma, &rdma->ib);
	if (!err && how->rdma_pd)
		err = hold_own_pd(dev, &rdma->ib, how->rdma_pd);
	return err;
}
EXPORT_SYMBOL_GPL(auxtest_add_rdma);

MODULE_SOFTDEP("pre: ib_uverbs");
MODULE_DESCRIPTION("RDMA devices for auxtest drivers");
MODULE_LICENSE("GPL");
