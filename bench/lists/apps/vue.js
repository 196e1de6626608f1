// Vue's widgets, each set up as in its own documentation.
import ElementPlus from 'element-plus';
import { createApp } from 'vue';
import { createVuetify } from 'vuetify';
import { VDataTable, VInfiniteScroll, VListItem } from 'vuetify/components';
import { COLUMNS, titleOf } from '../data.mjs';

const get = async (query = '') => (await (await fetch(`/api/products${query}`)).json()).data;
const vuetify = createVuetify({ components: { VDataTable, VInfiniteScroll, VListItem } });

const apps = {
  'element-plus': [
    ElementPlus,
    `<el-table :data="all.slice(page * 30 - 30, page * 30)" height="400">
       <el-table-column v-for="{ key, title } in headers" :prop="key" :label="title" />
     </el-table>
     <el-pagination layout="prev, pager, next" :total="all.length" :page-size="30" v-model:current-page="page" />`,
  ],
  'vuetify-table': [vuetify, '<v-data-table :items="all" :headers="headers" items-per-page="25" />'],
  'vuetify-more': [
    vuetify,
    `<v-infinite-scroll mode="manual" @load="load">
       <v-list-item v-for="one in all.slice(0, page * 30)" :title="one.name" :subtitle="one.town" />
     </v-infinite-scroll>`,
  ],
};

const [plugin, template] = apps[location.pathname.slice(1)];
const all = await get();
createApp({
  template,
  data: () => ({ all, page: 1, headers: COLUMNS.map((key) => ({ key, title: titleOf(key) })) }),
  methods: {
    load({ done }) {
      done(++this.page * 30 < all.length ? 'ok' : 'empty');
    },
  },
})
  .use(plugin)
  .mount('#app');
