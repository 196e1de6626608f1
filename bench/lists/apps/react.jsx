// React's widgets, each set up as in its own documentation.
import ListItem from '@mui/material/ListItem';
import ListItemText from '@mui/material/ListItemText';
import { DataGrid } from '@mui/x-data-grid';
import { Card, List, Table } from 'antd';
import { createRoot } from 'react-dom/client';
import { Virtuoso } from 'react-virtuoso';
import { COLUMNS, titleOf } from '../data.mjs';

const apps = {
  'antd-table': (data) => (
    <Table
      rowKey="id"
      rowSelection={{}}
      dataSource={data}
      pagination={{ pageSize: 30 }}
      columns={COLUMNS.map((dataIndex) => ({ dataIndex, title: titleOf(dataIndex) }))}
    />
  ),
  'antd-cards': (data) => (
    <List
      grid={{ gutter: 16, column: 4 }}
      dataSource={data}
      pagination={{ pageSize: 32 }}
      renderItem={({ name, town, price }) => (
        <List.Item>
          <Card title={name} extra={price}>
            {town}
          </Card>
        </List.Item>
      )}
    />
  ),
  'mui-grid': (data) => (
    <div style={{ height: 500 }}>
      <DataGrid rows={data} columns={COLUMNS.map((field) => ({ field, headerName: titleOf(field), width: 150 }))} />
    </div>
  ),
  virtuoso: (data) => (
    <Virtuoso
      style={{ height: 500 }}
      data={data}
      itemContent={(_at, { name, town }) => (
        <ListItem component="div">
          <ListItemText primary={name} secondary={town} />
        </ListItem>
      )}
    />
  ),
};

const { data } = await (await fetch('/api/products')).json();
createRoot(document.querySelector('#app')).render(apps[location.pathname.slice(1)](data));
