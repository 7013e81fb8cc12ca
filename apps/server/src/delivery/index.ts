// What an agent fetches, and who fetched what. A delivery goes from the controller to the service, which checks
// the grant, reads through `sealed-reader.ts` and audits; `reply-encoder.ts` then writes the reply.
export { DeliveryModule } from './delivery.module.ts';
