package report

const Lease = reportLease
