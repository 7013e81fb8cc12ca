// Answers whether the server runs, and whether a delivery could succeed now.
export { HealthModule } from './health.module.ts';
