import { Controller } from '@nestjs/common';
import { type ReplyOf, routes } from '@sealpost/protocol/routes';
import { openApiDocument } from './openapi.ts';
import { Serves } from './route.ts';

@Controller()
export class OpenApiController {
  private document: ReplyOf<typeof routes.openApi> | undefined;

  @Serves(routes.openApi)
  openApi(): ReplyOf<typeof routes.openApi> {
    return (this.document ??= openApiDocument());
  }
}
