// Enrols machines, checks an admin's confirms against those enrolments, and lists the releases in use.
export { checkConfirms } from './confirms.ts';
export { MachinesModule } from './machines.module.ts';
